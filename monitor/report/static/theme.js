// Light or dark. The theme follows the system's until the viewer chooses the other one.

const systemDark = matchMedia("(prefers-color-scheme: dark)");
const systemTheme = () => (systemDark.matches ? "dark" : "light");

function remember(use) {
  try {
    return use(localStorage);
  } catch {
    return null; // Storage is barred in some frames and private windows.
  }
}

function setTheme(theme) {
  document.documentElement.dataset.theme =
    theme ?? remember((store) => store.getItem("record-monitor-theme")) ?? systemTheme();
  if (onShow) draw();
}

Object.assign(actions, {
  theme() {
    const theme = document.documentElement.dataset.theme === "dark" ? "light" : "dark";
    remember((store) =>
      theme === systemTheme()
        ? store.removeItem("record-monitor-theme")
        : store.setItem("record-monitor-theme", theme),
    );
    setTheme(theme);
  },
});

systemDark.addEventListener("change", () => setTheme());
