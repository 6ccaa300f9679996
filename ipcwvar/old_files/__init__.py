"""Code that serves only the files of earlier releases. It is loaded when one is opened."""
