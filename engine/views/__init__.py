"""Results as people see them: words, numbers, colours and charts, for any front end."""
