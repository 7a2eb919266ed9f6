"""The core tree to Python code; namespaces, the library, and the running of programs."""
