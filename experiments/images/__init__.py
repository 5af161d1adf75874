"""Bundle sizes from images: how well it works, on made-up micrographs."""
