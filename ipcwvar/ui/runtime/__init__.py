"""The server, and what it changes in Streamlit."""
