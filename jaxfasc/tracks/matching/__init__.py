"""The lattice model that is matched to a culture, and that predicts others."""
