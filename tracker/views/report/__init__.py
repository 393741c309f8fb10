"""One self-contained HTML page from products."""
