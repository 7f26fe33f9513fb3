export function render({model, el}) {
  el.classList.add("drop-zone")
  el.innerHTML = `<label><span></span><input type="file" multiple></label>`
  el.querySelector("span").textContent = model.text
  el.querySelector("input").addEventListener("change", ({target}) => {
    window.gpirf.upload([...target.files])
    target.value = ""
  })
}
