"""What a model is, the catalogue of models, and the fitted model that every interface uses."""
