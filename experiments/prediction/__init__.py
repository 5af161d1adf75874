"""Whether the model that is matched to a culture predicts another."""
