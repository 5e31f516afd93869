// Open a photo by a button, a drop or a paste. Each hands the file to the sidebar's uploader.
const uploader = () => document.querySelector("[data-testid=stSidebar] input[type=file]");

export function chooseFile() {
  uploader().click();
}

function upload(file) {
  const transfer = new DataTransfer();
  transfer.items.add(file);
  Object.assign(uploader(), { files: transfer.files }).dispatchEvent(
    new Event("change", { bubbles: true }),
  );
}

export function acceptDropsAndPastes(root, signal) {
  const listen = (name, handler) => document.addEventListener(name, handler, { signal });
  // The uploaders take their own drops, and the second of them is for a mask.
  const isOurs = ({ dataTransfer, target }) =>
    dataTransfer.types.includes("Files") && !target.closest?.("[data-testid=stFileUploader]");
  const highlight = (on) => root.classList.toggle("ts1-dropping", on);
  listen("dragover", (event) => {
    if (highlight(isOurs(event))) event.preventDefault();
  });
  listen("dragleave", () => highlight(false));
  listen("drop", (event) => {
    highlight(false);
    if (!isOurs(event)) return;
    event.preventDefault();
    if (event.dataTransfer.files.length) upload(event.dataTransfer.files[0]);
  });
  listen("paste", ({ clipboardData: { files } }) => files.length && upload(files[0]));
}
