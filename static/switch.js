export function render({model, el}) {
  el.classList.add("switch")
  el.innerHTML = `<label><input type="checkbox"><span></span></label>`
  const input = el.querySelector("input")

  function show() {
    input.checked = model.value
    el.querySelector("span").textContent = model.label
  }

  input.addEventListener("change", () => (model.value = input.checked))
  model.on(["value", "label"], show)
  show()
}
