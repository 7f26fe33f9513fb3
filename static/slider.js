// One range input, or two for a pair of limits. Each move is sent as a message.
const SETTLED_MS = 400

export function render({model, el}) {
  const pair = Array.isArray(model.value)
  el.classList.add("slider")
  el.innerHTML = `<div aria-hidden="true"><span></span>: <b></b></div><div class="ranges">
    ${'<input type="range">'.repeat(pair ? 2 : 1)}</div>`
  const inputs = [...el.querySelectorAll("input")]
  const values = () => inputs.map((input) => input.valueAsNumber)
  let moving = null

  function describe() {
    const text = model.value_label || values().join(" to ").replaceAll("-", "−")
    el.querySelector("span").textContent = model.label
    el.querySelector("b").textContent = text
    if (!pair) inputs[0].ariaValueText = text
  }

  function show() {
    inputs.forEach((input, i) => {
      const {start: min, end: max, step, disabled} = model
      Object.assign(input, {min, max, step, disabled})
      input.ariaLabel = model.label + (pair ? [", lower", ", upper"][i] : "")
      // The server's echo of an earlier move must not pull the thumb back.
      if (!moving) input.value = pair ? model.value[i] : model.value
    })
    describe()
  }

  function move({target}) {
    const [low, high] = values()
    if (low >= high) target.value = target == inputs[0] ? high - model.step : low + model.step
    clearTimeout(moving)
    moving = setTimeout(() => (moving = null), SETTLED_MS)
    describe()
    model.send_msg(values())
  }

  for (const input of inputs) input.addEventListener("input", move)
  model.on(["label", "value", "start", "end", "step", "value_label", "disabled"], show)
  show()
}
