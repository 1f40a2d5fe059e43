"""The functions that `import sam` offers. Each imports what it needs when it is called."""
