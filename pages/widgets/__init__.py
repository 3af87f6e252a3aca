"""Parts that the dashboard's pages share."""
