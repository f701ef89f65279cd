"""One reader of tables, as text or as a workbook, for curves and for logs."""
