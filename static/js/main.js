import "./controls.js";
import "./dialogs.js";
import "./keys.js";
import "./requests.js";
import "./toasts.js";
import "./zone.js";
