"""Models of survival to a horizon, and the scikit-learn-style estimators that wrap them."""
