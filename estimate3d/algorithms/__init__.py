"""The Processing algorithms. They load at every QGIS start, so they import nothing heavy."""
