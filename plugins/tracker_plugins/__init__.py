"""The plugins that ship with the tracker. They come in by entry points, as anyone else's do."""
