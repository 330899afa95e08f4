"""Recognise the layouts of market data files, by publisher or else by general rules."""
