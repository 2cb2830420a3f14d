import "./controls.js";
import "./dialogs.js";
import "./keys.js";
import "./phrasings.js";
import "./requests.js";
import "./text_warnings.js";
import "./toasts.js";
import "./zone.js";
