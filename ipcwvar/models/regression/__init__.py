"""Logistic and accelerated failure time regressions."""
