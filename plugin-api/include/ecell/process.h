/* A Process in C, without writing the tables of <ecell/abi.h> by hand.
 *
 * The instance is a struct of numbers. It starts zeroed, and checkpoints keep its bytes, so it must hold no pointer.
 * Describe it with an EcellProcess, and export that with ECELL_EXPORT_PROCESS.
 *
 * EcellField and EcellProcess may gain members at their ends, for which 0 keeps the present meaning. Names that end in
 * an underscore are not part of the interface. */
#ifndef ECELL_PROCESS_H
#define ECELL_PROCESS_H

#include <ecell/abi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A real property: the double at `offset` in the instance. */
typedef struct {
    const char *name;
    size_t offset;
    double initial;
    const char *unit;
    const char *doc;
} EcellField;

/* What a law is stated with. Expressions are nodes, which are valid until `law` returns. */
typedef struct {
    const EcellCall *call;
    EcellReferenceSpan references;
    const EcellExpressionTable *expressions;
    const EcellLawTable *table;
} EcellLaw;

/* A function fails by calling ecell_fail. It may go on afterwards; the first reason is the one that is reported. */
typedef struct {
    const char *doc;
    size_t size;
    /* Ends with a field that has no name. */
    const EcellField *fields;
    /* States the law. If it is null, the Process is fired instead, in the way that `firing` says. */
    void (*law)(const void *instance, const EcellLaw *law);
    uint32_t firing;
    /* May be null. */
    void (*initialize)(void *instance, EcellFrame *frame);
    void (*fire)(void *instance, EcellFrame *frame);
    /* Raise it when the instance changes in layout or meaning, so that a state saved before is refused. */
    uint32_t state_version;
} EcellProcess;

static inline EcellText ecell_text(const char *text) {
    EcellText view = {text, text ? strlen(text) : 0};
    return view;
}

static inline int ecell_text_is(EcellText text, const char *other) {
    return text.len == strlen(other) && (text.len == 0 || memcmp(text.data, other, text.len) == 0);
}

static inline int32_t ecell_fail(const EcellCall *call, const char *reason) {
    call->report(call->context, ECELL_SEVERITY_ERROR, ecell_text(reason));
    return ECELL_FAILED;
}

/* The kernel's table for a name such as ECELL_SEED_TABLE, or null if this call does not offer it. */
#define ECELL_ASK(call, TABLE) ((call)->extension((call)->context, ecell_text(TABLE), TABLE##_REVISION).table)

/* The position of the first reference of that name. If there is none the call fails, and this is ECELL_NONE. */
static inline uint32_t ecell_find(const EcellCall *call, EcellReferenceSpan references, const char *name) {
    char reason[256];
    for (uint32_t i = 0; i < references.len; i++)
        if (ecell_text_is(references.data[i].name, name)) return i;
    snprintf(reason, sizeof reason, "there is no reference named `%s`; add it to VariableReferenceList", name);
    ecell_fail(call, reason);
    return ECELL_NONE;
}

/* Stating a law. */

static inline uint32_t ecell_number(const EcellLaw *law, double value) {
    return law->expressions->number(law->call->context, value);
}

static inline uint32_t ecell_parameter(const EcellLaw *law, const char *name) {
    return law->expressions->parameter(law->call->context, ecell_text(name));
}

/* The Value behind the reference of that name. */
static inline uint32_t ecell_variable(const EcellLaw *law, const char *name) {
    uint32_t i = ecell_find(law->call, law->references, name);
    return i == ECELL_NONE ? i : law->expressions->variable(law->call->context, law->references.data[i].value);
}

/* An ECELL_OP_ of one or two operands; with one, `b` is ignored. */
static inline uint32_t ecell_apply(const EcellLaw *law, uint32_t op, uint32_t a, uint32_t b) {
    return law->expressions->apply(law->call->context, op, a, b, ECELL_NONE);
}

/* Each referenced Variable changes at its coefficient times `rate`. */
static inline void ecell_rate(const EcellLaw *law, uint32_t rate) {
    EcellTerm *terms = (EcellTerm *)calloc(law->references.len + 1, sizeof *terms);
    EcellRate stated = {rate, rate, 0, {terms, 0}};
    if (!terms) {
        ecell_fail(law->call, "out of memory");
        return;
    }
    for (size_t i = 0; i < law->references.len; i++) {
        const EcellReference *reference = &law->references.data[i];
        if (reference->coefficient == 0) continue;
        terms[stated.terms.len].variable = reference->value;
        terms[stated.terms.len++].coefficient = ecell_number(law, reference->coefficient);
    }
    law->table->rate(law->call->context, &stated);
    free(terms);
}

/* Being fired. A reference is the position that ecell_reference gave in `initialize`. */

static inline uint32_t ecell_reference(const EcellFrame *frame, const char *name) {
    return ecell_find(frame->call, frame->references, name);
}

/* 0 for a missing reference, whose call has failed already. */
static inline double ecell_value(const EcellFrame *frame, uint32_t reference) {
    return reference < frame->references.len ? frame->values[frame->references.data[reference].value] : 0;
}

/* Ignored while the Variable is Fixed. */
static inline void ecell_set_value(EcellFrame *frame, uint32_t reference, double value) {
    if (reference < frame->references.len && frame->values[frame->references.data[reference].fixed] == 0)
        frame->values[frame->references.data[reference].value] = value;
}

/* Define these before the header is included, to give the library a name other than its file's, and a version. */
#ifndef ECELL_LIBRARY_NAME
#define ECELL_LIBRARY_NAME ""
#endif
#ifndef ECELL_LIBRARY_VERSION
#define ECELL_LIBRARY_VERSION ""
#endif

/* The rest serves ECELL_EXPORT_PROCESS. The kernel's instance is this header, and then the author's struct. */

typedef union {
    const EcellProcess *process;
    max_align_t alignment;
} EcellHeader_;

#define ECELL_PROCESS_OF_(instance) (((EcellHeader_ *)(instance))->process)
#define ECELL_BODY_OF_(instance) ((char *)((EcellHeader_ *)(instance) + 1))

static inline void *ecell_create_(const EcellClass *class_, const EcellCall *call) {
    const EcellProcess *process = (const EcellProcess *)class_->context;
    void *instance = calloc(1, sizeof(EcellHeader_) + process->size);
    (void)call;
    if (!instance) return NULL;
    ECELL_PROCESS_OF_(instance) = process;
    for (const EcellField *field = process->fields; field && field->name; field++)
        memcpy(ECELL_BODY_OF_(instance) + field->offset, &field->initial, sizeof(double));
    return instance;
}

static inline double *ecell_field_(void *instance, EcellText name) {
    for (const EcellField *field = ECELL_PROCESS_OF_(instance)->fields; field && field->name; field++)
        if (ecell_text_is(name, field->name)) return (double *)(void *)(ECELL_BODY_OF_(instance) + field->offset);
    return NULL;
}

static inline int32_t ecell_set_(void *instance, const EcellCall *call, EcellText name, const EcellValue *value) {
    double *field = ecell_field_(instance, name);
    if (!field) return ecell_fail(call, "there is no such property");
    *field = value->real;
    return ECELL_OK;
}

static inline int32_t ecell_get_(void *instance, const EcellCall *call, EcellText name, const EcellSink *sink) {
    double *field = ecell_field_(instance, name);
    EcellValue value = {ECELL_VALUE_REAL, field ? *field : 0, 0, {NULL, 0}, NULL, 0};
    if (!field) return ecell_fail(call, "there is no such property");
    sink->put(sink->context, &value);
    return ECELL_OK;
}

static inline int32_t ecell_law_(void *instance, const EcellCall *call, EcellReferenceSpan references) {
    const EcellProcess *process = ECELL_PROCESS_OF_(instance);
    EcellLaw law = {call, references, (const EcellExpressionTable *)ECELL_ASK(call, ECELL_EXPRESSION_TABLE),
                    (const EcellLawTable *)ECELL_ASK(call, ECELL_LAW_TABLE)};
    if (!law.expressions || !law.table) return ecell_fail(call, "the kernel takes no laws");
    if (process->law)
        process->law(ECELL_BODY_OF_(instance), &law);
    else if (process->fire)
        law.table->fires(call->context, process->firing);
    else
        return ecell_fail(call, "the class has neither `law` nor `fire`");
    return ECELL_OK;
}

static inline int32_t ecell_initialize_(void *instance, EcellFrame *frame) {
    const EcellProcess *process = ECELL_PROCESS_OF_(instance);
    if (!process->fire) return ecell_fail(frame->call, "the class asks to be fired, but has no `fire`");
    if (process->initialize) process->initialize(ECELL_BODY_OF_(instance), frame);
    return ECELL_OK;
}

static inline int32_t ecell_fire_(void *instance, EcellFrame *frame) {
    ECELL_PROCESS_OF_(instance)->fire(ECELL_BODY_OF_(instance), frame);
    return ECELL_OK;
}

static inline int32_t ecell_save_(void *instance, const EcellCall *call, const EcellWriter *writer) {
    const EcellProcess *process = ECELL_PROCESS_OF_(instance);
    EcellU8Span version = {(const uint8_t *)&process->state_version, sizeof(uint32_t)};
    EcellU8Span bytes = {(const uint8_t *)ECELL_BODY_OF_(instance), process->size};
    (void)call;
    writer->write(writer->context, version);
    writer->write(writer->context, bytes);
    return ECELL_OK;
}

static inline int32_t ecell_restore_(void *instance, const EcellCall *call, EcellU8Span bytes) {
    const EcellProcess *process = ECELL_PROCESS_OF_(instance);
    if (bytes.len != sizeof(uint32_t) + process->size || memcmp(bytes.data, &process->state_version, sizeof(uint32_t)))
        return ecell_fail(call, "the saved state is that of another version of the class");
    memcpy(ECELL_BODY_OF_(instance), bytes.data + sizeof(uint32_t), process->size);
    return ECELL_OK;
}

static inline EcellExtension ecell_extension_(const EcellClass *class_, EcellText name, uint32_t revision) {
    static const EcellProcessTable process = {ecell_law_, ecell_initialize_, ecell_fire_};
    static const EcellStateTable state = {ecell_save_, ecell_restore_};
    static const EcellAboutTable about = {{ECELL_LIBRARY_NAME, sizeof ECELL_LIBRARY_NAME - 1},
                                          {ECELL_LIBRARY_VERSION, sizeof ECELL_LIBRARY_VERSION - 1},
                                          {NULL, 0},
                                          {NULL, 0}};
    EcellExtension offered = {NULL, NULL};
    (void)class_;
    if (ecell_text_is(name, ECELL_ABOUT_TABLE) && revision == ECELL_ABOUT_TABLE_REVISION) offered.table = &about;
    if (ecell_text_is(name, ECELL_PROCESS_TABLE) && revision == ECELL_PROCESS_TABLE_REVISION) offered.table = &process;
    if (ecell_text_is(name, ECELL_STATE_TABLE) && revision == ECELL_STATE_TABLE_REVISION) offered.table = &state;
    return offered;
}

/* A new description, which is never freed. */
static inline const EcellLibrary *ecell_describe_(const char *name, const EcellProcess *process) {
    size_t count = 0;
    while (process->fields && process->fields[count].name) count++;
    struct Description {
        EcellLibrary library;
        EcellClass class_;
    } *made = (struct Description *)calloc(1, sizeof *made + count * sizeof(EcellProperty));
    if (!made) return NULL;
    EcellProperty *properties = (EcellProperty *)(made + 1);
    for (size_t i = 0; i < count; i++) {
        const EcellField *field = &process->fields[i];
        EcellProperty property = {ecell_text(field->name), ecell_text(field->doc), ecell_text(field->unit), ECELL_VALUE_REAL, 0};
        properties[i] = property;
    }
    EcellClass class_ = {ecell_text(name), ecell_text(process->doc), 0, {properties, count}, process,
                         ecell_create_, free, ecell_set_, ecell_get_, ecell_extension_};
    EcellLibrary library = {ECELL_ABI_VERSION, {&made->class_, 1}};
    made->class_ = class_;
    made->library = library;
    return &made->library;
}

/* Exports the EcellProcess variable `name` as the class of that name. A file may export several. */
#define ECELL_EXPORT_PROCESS(name)                                 \
    ECELL_EXPORT const EcellLibrary *ecell_dm_##name(void) {       \
        static const EcellLibrary *described;                      \
        if (!described) described = ecell_describe_(#name, &name); \
        return described;                                          \
    }                                                              \
    ECELL_EXPORT const EcellLibrary *ecell_dm_##name(void)

#endif
