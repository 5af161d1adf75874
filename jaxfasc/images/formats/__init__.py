"""Files as microscopes save them. Each format gives stacks, of which `reader` takes a plane."""
