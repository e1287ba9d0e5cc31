"""Tools for building and maintaining the project. Run each as python -m scripts.<name>."""
