// The look of a certificate, in Typst (typst.app/docs). All that it says comes as strings in `data`.
// ohmd stamps the marks, such as DRAFT, on the finished pages, 7 mm from the top. It refuses a
// template that does not print `data.number`, or the texts that a block lists as `required`.
#let data = json(bytes(sys.inputs.certificate))
#let ink = rgb("#1d3557")
#let alarm = rgb("#b3261e")
#let faint = luma(205)

#set document(
  title: data.title + " " + data.number,
  date: datetime(year: data.date.at(0), month: data.date.at(1), day: data.date.at(2)),
)
#set text(size: 9.5pt, lang: data.language, hyphenate: false, ligatures: false)
#set par(leading: 0.48em, spacing: 0.75em)
#show data.missing: set text(fill: alarm)
#show "\u{202f}": box(width: 0.22em, "\u{202f}") // The font's own gap in a number is too small.
// An exponent must be legible.
#show regex("[⁻⁰¹²³⁴-⁹]+"): set text(size: 1.3em, baseline: 0.1em, top-edge: 0.5em)
#show heading: set text(fill: ink, size: 11pt)
#show heading: set block(above: 1.15em, below: 0.6em)
#set page(
  paper: "a4",
  margin: (x: 19mm, top: 19mm, bottom: 19mm),
  header: context if here().page() > 1 {
    text(9pt)[#data.title #data.number #h(1fr) #data.laboratory.name]
  },
  footer: context {
    let (page, last) = (here().page(), counter(page).final().first())
    let (word, of, end) = data.page
    set text(7.5pt)
    grid(
      columns: (1fr, auto),
      gutter: 1em,
      inset: (top: 4pt),
      grid.hline(stroke: 0.5pt + faint),
      data.origin, [#if page == last [#end · ]#word #page #of #last],
    )
  },
)

#let facts(rows, width: 39mm, ..style) = if rows.len() > 0 {
  grid(
    columns: (width, 1fr),
    column-gutter: 2.5mm,
    row-gutter: 0.62em,
    ..rows.map(((name, value)) => (text(weight: "bold", ..style, name), value)).flatten(),
  )
}

#let side-by-side(left, right) = grid(columns: (1fr, 1fr), gutter: 6mm, left, right)

// A list that is shorter than half a page stays on one page.
#let together(body) = layout(size => block(
  breakable: measure(body, width: size.width).height > 120mm, body,
))

#let halves(rows) = {
  let middle = calc.ceil(rows.len() / 2)
  (rows.slice(0, middle), rows.slice(middle))
}

#let ruled(header, rows, ..style) = table(
  inset: (x, _) => (left: if x == 0 { 0pt } else { 13pt }, right: 0pt, y: 3pt),
  stroke: (_, y) => (bottom: if y == 0 { 0.7pt + ink } else { 0.3pt + faint }),
  ..style,
  table.header(..header.map(strong)),
  ..rows.flatten(),
)

#let listing(it) = {
  let rows = it.rows
  for index in it.at("strong", default: ()) { rows.at(index) = rows.at(index).map(strong) }
  for (index, share) in it.at("shares", default: ()).enumerate() {
    let bar = rect(width: share * 100%, height: 5pt, fill: ink)
    rows.at(index).at(-1) += h(3pt) + box(width: 14mm, align(left, bar))
  }
  let wraps = it.at("has_long_cells", default: false)
  set text(8.5pt) if "shares" in it or wraps
  // A short table stays on one page.
  block(above: 9pt, below: 9pt, breakable: rows.len() > 16 or wraps, {
    if it.title != "" { block(sticky: true, below: 0.4em, text(9.5pt, weight: "bold", it.title)) }
    ruled(
      it.header,
      rows,
      columns: (1fr,) + (if wraps { 1.5fr } else { auto },) * (it.header.len() - 1),
      align: (x, _) => if x == 0 or wraps { left } else { right },
    )
  })
}

// A table of numbers alone. Up to a page of it is set in two halves, side by side.
#let numbers(it) = {
  set text(8pt)
  let part(rows) = ruled(
    it.header, rows, columns: (auto,) * it.header.len(), align: right + bottom, inset: (x: 4.5pt, y: 2.6pt),
  )
  for rows in it.rows.chunks(110) {
    let table = if rows.len() > 10 { side-by-side(..halves(rows).map(part)) } else { part(rows) }
    block(breakable: false, table)
  }
}

#let plot(it) = block(breakable: false, above: 1.2em, {
  let (width, height) = (152mm, 34mm)
  let at((x, y)) = (x * width, (1 - y) * height)
  let through(points, stroke) = place(curve(
    stroke: stroke, curve.move(at(points.first())), ..points.slice(1).map(p => curve.line(at(p))),
  ))
  text(weight: "bold", it.title)
  set text(8pt)
  pad(left: 18mm, bottom: 8mm, box(width: width, height: height, stroke: 0.4pt + luma(130), {
    for (x, label) in it.ticks.first() {
      through(((x, 0), (x, 1)), 0.3pt + faint)
      place(dx: x * width - 10mm, dy: height + 1.2mm, box(width: 20mm, align(center, label)))
    }
    for (y, label) in it.ticks.last() {
      through(((0, y), (1, y)), 0.3pt + faint)
      place(dx: -13mm, dy: (1 - y) * height - 1mm, box(width: 11.5mm, align(right, label)))
    }
    for line in it.limits { through(line, (paint: alarm, thickness: 0.7pt, dash: "dashed")) }
    for line in it.curves { through(line, 0.4pt + ink) }
    for bar in it.bars {
      through(bar, 0.7pt + ink)
      for (x, y) in bar { through(((x - 0.005, y), (x + 0.005, y)), 0.5pt + ink) }
    }
    for (x, y) in it.points.map(at) {
      place(dx: x - 1.1pt, dy: y - 1.1pt, circle(radius: 1.1pt, fill: ink))
    }
    place(center, dy: height + 5mm, it.labels.first())
    place(horizon, dx: -16mm, rotate(-90deg, reflow: true, it.labels.last()))
  }))
})

#let styles = (plain: it => it, small: it => text(8pt, it), strong: strong)
#let draw = (
  heading: it => {
    if it.new_page { pagebreak(weak: true) }
    heading(it.text)
  },
  text: it => {
    let body = par(styles.at(it.style)(it.text))
    if it.at("stays_with_next", default: false) { block(sticky: true, body) } else { body }
  },
  facts: it => if it.rows.len() > 0 {
    together(if it.columns == 1 { facts(it.rows) } else {
      side-by-side(..halves(it.rows).map(rows => facts(rows, width: 55mm)))
    })
  },
  sides: it => grid(
    columns: (3fr, 2fr),
    gutter: 6mm,
    facts(it.left.rows, width: 24mm), facts(it.right.rows, width: 19mm),
  ),
  table: listing,
  numbers: numbers,
  plot: plot,
)

// The signature is at the foot of the first page, which has the results.
#place(bottom, float: true, clearance: 3mm, block(width: 100%, {
  let it = data.signature
  text(8pt, it.scope)
  v(10mm)
  grid(
    columns: (2fr, 1fr),
    gutter: 12mm,
    inset: (top: 4pt),
    stroke: (top: 0.5pt),
    [#it.label #it.name], it.date,
  )
}))

#grid(
  columns: (auto, 1fr, auto),
  align: (left + horizon, right + horizon, right + horizon),
  [#text(19pt, fill: ink, weight: "bold", data.title) \ #text(12pt, data.number)],
  pad(left: 6mm)[#strong(data.laboratory.name) \ #data.laboratory.address],
  if data.logo != none { pad(left: 4mm, context {
    let tall = image(data.logo, height: 16mm)
    if measure(tall).width > 40mm { image(data.logo, width: 40mm) } else { tall }
  }) },
)
#if data.accreditation != none { par(text(8.5pt, data.accreditation)) }
#line(length: 100%, stroke: 0.8pt + ink)
#if data.marks.len() > 0 {
  block(stroke: 0.8pt + alarm, inset: 5pt, text(8.5pt, facts(data.marks, width: 24mm, fill: alarm)))
}
#for it in data.blocks { draw.at(it.kind)(it) }
