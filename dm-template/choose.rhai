// Keeps the files of the chosen kind, and names the class after the project.

// From the whole repository, only the template and the plugin API stay.
if file::exists("dm-template") {
    let name_of = |path| path.split("/").pop();
    for path in file::listdir() {
        let name = name_of.call(path);
        if name != "dm-template" && (name != "plugin-api" || variable::is_set("api")) {
            file::delete(name);
        }
    }
    for path in file::listdir("dm-template") {
        let name = name_of.call(path);
        if !name.ends_with(".rhai") {
            file::rename("dm-template/" + name, name);
        }
    }
    file::delete("dm-template");
    file::delete("plugin-api/tests");
}

let kind = variable::get("kind");
for other in ["process", "stepper", "discrete-stepper"] {
    if other == kind {
        file::rename("src/" + kind + ".rs", "src/lib.rs");
        file::rename(kind + ".em", "example.em");
    } else {
        file::delete("src/" + other + ".rs");
        file::delete(other + ".em");
    }
}

let stem = to_pascal_case(variable::get("project-name"));
let suffix = if kind == "process" { "Process" } else { "Stepper" };
variable::set("class", if stem.ends_with(suffix) { stem } else { stem + suffix });
variable::set("scale", if kind == "discrete-stepper" { "1e5" } else { "1.0" });
variable::set("tolerance", if kind == "discrete-stepper" { "0.05" } else { "1e-3" });
variable::set("workspace", "\n[workspace]\n");

let api = if variable::is_set("api") { variable::get("api") } else { "plugin-api" };
let key = if api.contains(":") { "git" } else if api[0] >= '0' && api[0] <= '9' { "version" } else { "path" };
variable::set("dependency", "{ " + key + " = \"" + api + "\" }");
