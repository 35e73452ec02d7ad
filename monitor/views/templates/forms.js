// Saves typing. The forms work without it.
// The token is kept for this tab only, and not in a cookie, which other ports of the host would get.
function remember(name, storage) {
  const field = document.querySelector(`input[name=${name}]`);
  if (!field) return;
  field.value ||= storage.getItem(`satlink.${name}`) ?? "";
  field.form.addEventListener("submit", () => storage.setItem(`satlink.${name}`, field.value));
}

// Enter presses a form's first button, which only shows the effect again.
document.querySelector("input[name=token]")?.addEventListener("keydown", (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  event.target.form.requestSubmit(document.querySelector("button[value=save]"));
});

if (document.querySelector(".complaint")?.textContent.includes("write token")) {
  sessionStorage.removeItem("satlink.token");
}
remember("author", localStorage);
remember("token", sessionStorage);
