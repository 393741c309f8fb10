"""The way out: numbering products, the publishing socket, and the metrics read off them."""
