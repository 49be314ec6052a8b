"""Starts whose nodes have attributes, and whose groups mix as measured."""
