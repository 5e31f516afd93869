"""The photo editor of the Repair page. Its half in the browser is `assets/web/repair`."""
