"""The dashboard: the only Streamlit in the package."""
