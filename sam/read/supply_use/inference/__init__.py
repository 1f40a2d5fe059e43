"""Works out what each row and column is, from the sums and from the headings."""
