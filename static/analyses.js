// The list of analyses. Rows are updated in place, so that neither focus nor typing is lost.
const COLUMNS = ["Name", "State", "Grade", "Pulses", "Size", "Actions"]

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties)
  made.append(...children)
  return made
}

function makeRow(send) {
  const [name, state, grade, pulses, size, actions] = COLUMNS.map((column, i) =>
    element(i ? "td" : "th", {className: column.toLowerCase(), scope: i ? "" : "row"})
  )
  const tr = element("tr", {}, name, state, grade, pulses, size, actions)
  const small = (text) => element("p", {className: "hint"}, text)
  let [shown, offered, asking] = [null, "", false]

  function offer(focused) {
    const buttons = shown.actions.map((action) =>
      element("button", {ariaLabel: `${action} ${shown.name}`, onclick: () => act(action)}, action)
    )
    actions.replaceChildren(...buttons)
    ;[asking, offered] = [false, shown.name + shown.actions]
    buttons[shown.actions.indexOf(focused)]?.focus()
  }

  function ask(action, prompt, confirm, answer = () => []) {
    const back = element("button", {type: "button", onclick: () => offer(action)}, "Back")
    const form = element("form", {}, prompt, element("button", {className: action}, confirm), back)
    form.onsubmit = (event) => {
      event.preventDefault()
      send(action, shown.key, ...answer())
      offer(action)
    }
    form.addEventListener("keydown", ({key}) => key == "Escape" && offer(action))
    actions.replaceChildren(form)
    asking = true
    return back
  }

  function act(action) {
    if (action == "Rename") {
      const input = element("input", {value: shown.name, ariaLabel: "New name", maxLength: 100})
      ask(action, input, "Save", () => [input.value])
      input.focus()
      input.select()
    } else if (action == "Delete") {
      ask(action, "For every visitor, and for good? ", "Yes, delete").focus()
    } else {
      send(action, shown.key)
    }
  }

  function update(row) {
    const focused = actions.querySelector(":focus")?.textContent
    shown = row
    name.replaceChildren(row.name, small(row.about))
    state.replaceChildren(row.state, small(row.detail))
    grade.replaceChildren(row.grade && element("span", {className: `badge ${row.grade}`}, row.grade))
    pulses.textContent = row.pulses
    size.textContent = row.size
    if (!asking && offered != row.name + row.actions) offer(focused)
  }

  return {tr, update}
}

export function render({model, el}) {
  const head = COLUMNS.map((text) => element("th", {className: text.toLowerCase(), scope: "col"}, text))
  const body = element("tbody")
  const table = element("table", {}, element("thead", {}, element("tr", {}, ...head)), body)
  const none = element("p", {className: "message"}, "There are none yet.")
  const rows = new Map()

  function show() {
    const keys = new Set(model.rows.map(({key}) => key))
    for (const [key, {tr}] of rows) if (!keys.has(key)) rows.delete(key) && tr.remove()
    model.rows.forEach((row, i) => {
      if (!rows.has(row.key)) rows.set(row.key, makeRow((...message) => model.send_msg(message)))
      const {tr, update} = rows.get(row.key)
      update(row)
      if (body.children[i] != tr) body.insertBefore(tr, body.children[i] ?? null)
    })
    ;[table.hidden, none.hidden] = [!keys.size, keys.size > 0]
  }

  model.on("rows", show)
  el.append(table, none)
  show()
}
