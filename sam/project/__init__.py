"""The project file: what a user states about sources and methods, checked by pydantic."""
