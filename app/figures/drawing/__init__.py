"""Descriptions of figures, drawn by Bokeh, HoloViews and Matplotlib."""
