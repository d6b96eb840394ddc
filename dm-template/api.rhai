// The installed ecell carries a copy of the plugin API.
if !variable::is_set("api") {
    system::command("ecell", ["dm", "api", "plugin-api"]);
}
