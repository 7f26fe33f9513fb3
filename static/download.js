// Saves what a chart shows as CSV: one row for each point or pixel of each visible layer.
const quote = (text) => `"${String(text).replaceAll('"', '""')}"`
const [across, up, origin] = plot.tags
const rows = [`layer,${quote(across)},${quote(up)},value,data`]
for (const layer of plot.renderers.filter((renderer) => renderer.visible)) {
  const data = layer.data_source.data
  const add = (x, y, value = "") => rows.push(`${quote(layer.name)},${x},${y},${value},${origin}`)
  if (data.image?.length) {
    const [pixels, [height, width]] = [data.image[0], data.image[0].shape]
    for (let row = 0; row < height; row++) {
      for (let column = 0; column < width; column++) {
        const x = data.x[0] + (data.dw[0] * (column + 0.5)) / width
        const y = data.y[0] + (data.dh[0] * (row + 0.5)) / height
        add(x.toPrecision(8), y.toPrecision(8), pixels[row * width + column].toPrecision(5))
      }
    }
    continue
  }
  const third = data.until ?? data.high ?? data.text?.map(quote)
  data.x.forEach((x, i) => add(x, data.y?.[i] ?? "", third?.[i]))
}
const link = document.createElement("a")
link.href = URL.createObjectURL(new Blob([rows.join("\n"), "\n"], {type: "text/csv"}))
link.download = `${plot.name}.csv`
link.click()
setTimeout(() => URL.revokeObjectURL(link.href), 10000)
