"""Text, tables, workbooks and dates, read as people save them."""
