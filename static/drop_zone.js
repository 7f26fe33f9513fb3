export function render({model, el}) {
  el.innerHTML = `<label class="drop-zone"><span></span><input type="file" multiple></label>`
  el.querySelector("span").textContent = model.text
  el.querySelector("input").addEventListener("change", ({target}) => {
    window.gpirf.upload([...target.files])
    target.value = ""
  })
}
