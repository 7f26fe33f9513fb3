// Before each stroke and label, BokehJS asks the style sheets whether they override it. Ours never
// do, and the asking is half the time of a repaint. Where this hook is missing, nothing changes.
try {
  Bokeh.require("core/visuals/visual").VisualProperties.prototype._get_css_value = () => ""
} catch {}
