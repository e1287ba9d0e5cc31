"""Results as tables, figures, an XLS workbook and an HTML report."""
