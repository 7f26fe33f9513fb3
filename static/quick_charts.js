// BokehJS lays out the whole page again whenever one widget appears or one axis changes, and asks
// the style sheets before each stroke. With dozens of charts that takes seconds. Each shortcut
// here stands alone: if a later BokehJS lacks its hook, the page is only slower.
function shortcut(module, name, apply) {
  try {
    apply(Bokeh.require(module)[name].prototype)
  } catch (error) {
    console.warn(`gpirf: no shortcut through ${name}`, error)
  }
}

// Our style sheets never restyle a chart.
shortcut("core/visuals/visual", "VisualProperties", (visuals) => {
  visuals._get_css_value = () => ""
})
shortcut("models/plots/plot_canvas", "PlotView", (plot) => {
  const measure = Object.getOwnPropertyDescriptor(plot, "base_font_size").get
  let size = null
  Object.defineProperty(plot, "base_font_size", {get() { return (size ??= measure.call(this)) }})
})

// Each paint rewrites every layer's position, which restyles the page even when nothing has moved.
shortcut("core/dom", "InlineStyleSheet", (sheet) => {
  const write = sheet._update
  sheet._update = function (css) {
    if (css !== this.el.textContent) write.call(this, css)
  }
})

// CSS alone sets the size of a grid of charts, so it and the page can be laid out apart.
shortcut("models/layouts/grid_box", "GridBoxView", (grid) => {
  const layout = Bokeh.require("models/layouts/layout_dom").LayoutDOMView.prototype
  const children = Object.getOwnPropertyDescriptor(layout, "layoutable_views").get
  Object.defineProperty(layout, "layoutable_views", {
    get() { return children.call(this).filter((view) => !grid.isPrototypeOf(view)) },
  })
  Object.defineProperty(grid, "is_managed", {value: false})
  grid.has_finished = () => true // a hidden grid is never drawn, and the page must not wait for it
  grid.compute_layout = function () {
    if (!this.el.checkVisibility()) return this.update_bbox()
    this.measure_layout()
    this.update_bbox()
    this._compute_layout()
    this.after_layout()
    this._layout_computed = true
  }
  grid.invalidate_layout = function () {
    this.update_layout()
    this.compute_layout()
  }

  // What is left of the page needs it only once its widgets have stopped arriving, one a frame.
  const due = new Map()
  let quietFrames = 0
  for (const method of ["compute_layout", "invalidate_layout"]) {
    const atOnce = layout[method]
    layout[method] = function () {
      let top = this.parent
      while (layout.isPrototypeOf(top?.parent) && !grid.isPrototypeOf(top)) top = top.parent
      if (!layout.isPrototypeOf(top) || grid.isPrototypeOf(top)) return atOnce.call(this)
      if (!due.size) requestAnimationFrame(catchUp)
      quietFrames = 0
      if (due.get(top) != "invalidate_layout") due.set(top, method)
    }
  }
  function catchUp() {
    if (quietFrames++ < 2) return requestAnimationFrame(catchUp)
    const pages = [...due]
    due.clear()
    for (const [page, method] of pages) {
      page[method]()
      page.notify_finished()
    }
  }
})
