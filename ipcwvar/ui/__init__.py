"""Shared widgets and background jobs: the only Streamlit in the package."""
