"""A run in words, tables and charts. The dashboard and the printed exhibit show the same content."""
