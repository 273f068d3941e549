// Sort the table of files by the column whose heading is clicked.

const numberIn = (text) => (Number.isNaN(Number.parseFloat(text)) ? -1e9 : Number.parseFloat(text));

document.querySelectorAll("th button").forEach((button, column, buttons) => {
  let sign = -1;
  button.addEventListener("click", () => {
    sign = -sign;
    const body = document.querySelector("tbody");
    const isText = column === 0 || column === buttons.length - 1;
    const rows = [...body.rows].map((row) => [row.cells[column].textContent, row]);
    rows.sort(([a], [b]) => sign * (isText ? a.localeCompare(b) : numberIn(a) - numberIn(b)));
    body.replaceChildren();
    for (const [, row] of rows) body.append(row);
  });
});
