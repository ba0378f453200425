#include "cli/support/plugins.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef const pleach_custom_type *(*type_list_fn)(size_t index);

typedef struct loader {
    pleach *store;
    void **libraries; /* Those done, so that a file may be named twice. */
    size_t count;
} loader;

static outcome open_library(void **out, const char *file)
{
    char *path;
    /* Without a slash, dlopen() would search the system's libraries instead. */
    if (asprintf(&path, "%s%s", strchr(file, '/') ? "" : "./", file) < 0) return fail_no_memory();
    *out = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    free(path);
    return *out ? DONE : fail("cannot load a plug-in: %s", dlerror());
}

static outcome register_types(pleach *store, void *library, const char *file)
{
    type_list_fn type_at;
    void *symbol = dlsym(library, "pleach_plugin_type");
    if (!symbol) return fail("%s is not a plug-in: it does not define pleach_plugin_type", file);
    memcpy(&type_at, &symbol, sizeof type_at); /* ISO C has no cast for this. */
    const pleach_custom_type *type;
    for (size_t index = 0; (type = type_at(index)); index++)
        if (checked(pleach_custom_register(store, type)) != DONE) return fail_at("%s", file);
    return DONE;
}

static outcome load(loader *self, const char *file)
{
    void *library = NULL;
    if (open_library(&library, file) != DONE) return FAILED;
    for (size_t i = 0; i < self->count; i++)
        if (self->libraries[i] == library) return DONE;
    void **grown = realloc(self->libraries, (self->count + 1) * sizeof *grown);
    if (!grown) return fail_no_memory();
    self->libraries = grown;
    self->libraries[self->count++] = library;
    return register_types(self->store, library, file);
}

static outcome load_from_environment(loader *self)
{
    const char *variable = getenv("PLEACH_PLUGINS");
    if (!variable) return DONE;
    char *files = strdup(variable), *rest = files;
    if (!files) return fail_no_memory();
    outcome result = DONE;
    for (const char *file; result == DONE && (file = strsep(&rest, ":"));)
        if (*file) result = load(self, file);
    free(files);
    return result == DONE ? DONE : fail_at("$PLEACH_PLUGINS");
}

outcome plugins_load(pleach *store, const arguments *args)
{
    loader self = {.store = store};
    outcome result = load_from_environment(&self);
    for (const char **file = args->plugins; result == DONE && *file; file++)
        result = load(&self, *file);
    free(self.libraries);
    return result;
}
