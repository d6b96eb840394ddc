/* The binary interface between the ecell kernel and a DM. Generated from plugin-api/src/abi by its tests.
 *
 * A library exports `const EcellLibrary *ecell_dm_NAME(void)`. Unless a field says otherwise, a pointer that is passed
 * to a call is valid for that call alone, and a pointer that a library hands out about itself is valid for ever. An
 * instance is used by one thread at a time, but not always the same one. No call may unwind, and no function
 * pointer may be null. */
#ifndef ECELL_ABI_H
#define ECELL_ABI_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
#define ECELL_LINKAGE_ extern "C"
extern "C" {
#else
#define ECELL_LINKAGE_
#endif

/* Goes before the function that a library exports. */
#ifdef _WIN32
#define ECELL_EXPORT ECELL_LINKAGE_ __declspec(dllexport)
#else
#define ECELL_EXPORT ECELL_LINKAGE_ __attribute__((visibility("default")))
#endif

/* UTF-8 with no terminator. In a text or a span, `data` may be null if `len` is 0. */
typedef struct EcellText EcellText;
struct EcellText {
    const char *data;
    size_t len;
};

typedef struct EcellValue EcellValue;
typedef struct EcellSink EcellSink;
typedef struct EcellLibrary EcellLibrary;
typedef struct EcellClass EcellClass;
typedef struct EcellProperty EcellProperty;
typedef struct EcellExtension EcellExtension;
typedef struct EcellCall EcellCall;
typedef struct EcellStateTable EcellStateTable;
typedef struct EcellWriter EcellWriter;
typedef struct EcellSeedTable EcellSeedTable;
typedef struct EcellAboutTable EcellAboutTable;
typedef struct EcellProcessTable EcellProcessTable;
typedef struct EcellReference EcellReference;
typedef struct EcellFrame EcellFrame;
typedef struct EcellHistoryTable EcellHistoryTable;
typedef struct EcellStructureTable EcellStructureTable;
typedef struct EcellNode EcellNode;
typedef struct EcellExpressionTable EcellExpressionTable;
typedef struct EcellTerm EcellTerm;
typedef struct EcellRate EcellRate;
typedef struct EcellEventAssignment EcellEventAssignment;
typedef struct EcellEvent EcellEvent;
typedef struct EcellLawTable EcellLawTable;
typedef struct EcellFormulaTable EcellFormulaTable;
typedef struct EcellStopTable EcellStopTable;
typedef struct EcellStep EcellStep;
typedef struct EcellDifferentialTable EcellDifferentialTable;
typedef struct EcellSchedule EcellSchedule;
typedef struct EcellDiscreteTable EcellDiscreteTable;
typedef struct EcellMember EcellMember;
typedef struct EcellReaction EcellReaction;
typedef struct EcellPattern EcellPattern;
typedef struct EcellSetupTable EcellSetupTable;
typedef struct EcellRun EcellRun;
typedef struct EcellOutput EcellOutput;
typedef struct EcellRunTable EcellRunTable;
typedef struct EcellTraceTable EcellTraceTable;
typedef struct EcellRoundingTable EcellRoundingTable;

typedef struct { const EcellClass *data; size_t len; } EcellClassSpan;
typedef struct { const EcellEventAssignment *data; size_t len; } EcellEventAssignmentSpan;
typedef struct { const EcellMember *data; size_t len; } EcellMemberSpan;
typedef struct { const EcellProperty *data; size_t len; } EcellPropertySpan;
typedef struct { const EcellReaction *data; size_t len; } EcellReactionSpan;
typedef struct { const EcellReference *data; size_t len; } EcellReferenceSpan;
typedef struct { const EcellTerm *data; size_t len; } EcellTermSpan;
typedef struct { const double *data; size_t len; } EcellF64Span;
typedef struct { const uint32_t *data; size_t len; } EcellU32Span;
typedef struct { const uint8_t *data; size_t len; } EcellU8Span;


/* The version of the core. Extensions do not change it. */
#define ECELL_ABI_VERSION 1

/* Statuses. Report the reason through `Call.report` before returning `FAILED`. Any other counts as `FAILED`. */
#define ECELL_OK 0
#define ECELL_FAILED 1

/* Stands for no node, reference or index. */
#define ECELL_NONE UINT32_MAX

/* The bits of any `flags` that a kernel ignores unless it knows them. It refuses a DM that sets another unknown bit.
 * A DM ignores every flag that it does not know. */
#define ECELL_HINT_FLAGS 0xffff0000

#define ECELL_PROCESS_TABLE "ecell.process"
#define ECELL_PROCESS_TABLE_REVISION 1
#define ECELL_DIFFERENTIAL_TABLE "ecell.differential-stepper"
#define ECELL_DIFFERENTIAL_TABLE_REVISION 1
#define ECELL_DISCRETE_TABLE "ecell.discrete-stepper"
#define ECELL_DISCRETE_TABLE_REVISION 1
#define ECELL_STATE_TABLE "ecell.state"
#define ECELL_STATE_TABLE_REVISION 1
#define ECELL_EXPRESSION_TABLE "ecell.expression"
#define ECELL_EXPRESSION_TABLE_REVISION 1
#define ECELL_LAW_TABLE "ecell.law"
#define ECELL_LAW_TABLE_REVISION 1
#define ECELL_SETUP_TABLE "ecell.setup"
#define ECELL_SETUP_TABLE_REVISION 1
#define ECELL_HISTORY_TABLE "ecell.history"
#define ECELL_HISTORY_TABLE_REVISION 1
#define ECELL_STRUCTURE_TABLE "ecell.structure"
#define ECELL_STRUCTURE_TABLE_REVISION 1
#define ECELL_SEED_TABLE "ecell.seed"
#define ECELL_SEED_TABLE_REVISION 1
#define ECELL_FORMULA_TABLE "ecell.formula"
#define ECELL_FORMULA_TABLE_REVISION 1
#define ECELL_TRACE_TABLE "ecell.trace"
#define ECELL_TRACE_TABLE_REVISION 1
#define ECELL_ROUNDING_TABLE "ecell.rounding"
#define ECELL_ROUNDING_TABLE_REVISION 1
#define ECELL_ABOUT_TABLE "ecell.about"
#define ECELL_ABOUT_TABLE_REVISION 1
#define ECELL_STOP_TABLE "ecell.stop"
#define ECELL_STOP_TABLE_REVISION 1

/* Kinds of `Value`; there will be no others. As a property's type, `VALUE_NONE` and `VALUE_TUPLE` mean any value. */
#define ECELL_VALUE_NONE 0
#define ECELL_VALUE_REAL 1
#define ECELL_VALUE_INTEGER 2
#define ECELL_VALUE_STRING 3
#define ECELL_VALUE_TUPLE 4

/* A borrowed `Polymorph`. Only the field of its kind is read. */
struct EcellValue {
    uint32_t kind;
    double real;
    int64_t integer;
    EcellText text;
    const EcellValue *items;
    size_t item_count;
};

/* Takes a copy of a value, so that neither side frees the other's memory. */
struct EcellSink {
    void *context;
    void (*put)(void *context, const EcellValue *value);
};

/* A library exports, under this prefix and any name, a function that returns a pointer to its `Library`. The kernel
 * may call it again, but never on two threads at once. */
#define ECELL_SYMBOL_PREFIX "ecell_dm_"

struct EcellLibrary {
    /* `ABI_VERSION`. Nothing else is read if it differs. */
    uint32_t version;
    EcellClassSpan classes;
};

/* `Class.flags`: undeclared properties are numeric parameters, which the kernel keeps. */
#define ECELL_CLASS_OPEN 1
/* A hint: a Stepper may start afresh from the Values at any time, since its state holds nothing that they do not. */
#define ECELL_CLASS_RESTARTABLE 0x10000
/* A hint: a Stepper's state holds for any structure of the model, since it refers to entities by name or not at all. */
#define ECELL_CLASS_PORTABLE_STATE 0x20000

struct EcellClass {
    EcellText name;
    EcellText doc;
    uint32_t flags;
    EcellPropertySpan properties;
    /* The library's own. */
    const void *context;
    /* Makes an instance with default properties, or null on failure. Any thread. */
    void *(*create)(const EcellClass *class_, const EcellCall *call);
    void (*destroy)(void *instance);
    /* The value has been converted to the property's type. */
    int32_t (*set)(void *instance, const EcellCall *call, EcellText name, const EcellValue *value);
    int32_t (*get)(void *instance, const EcellCall *call, EcellText name, const EcellSink *sink);
    /* The class's kind is told by which of the Process and Stepper tables it offers. */
    EcellExtension (*extension)(const EcellClass *class_, EcellText name, uint32_t revision);
};

/* `Property.flags`: it can be read but not set. */
#define ECELL_PROPERTY_OUTPUT 1
/* It counts work. */
#define ECELL_PROPERTY_WORK 2
/* It must be above 0. */
#define ECELL_PROPERTY_POSITIVE 4
/* It can be set during a run, but is neither loaded from nor saved to model files. */
#define ECELL_PROPERTY_TRANSIENT 8
/* A hint: the class reads its formulas through the `FormulaTable`, so it need not be set their text. */
#define ECELL_PROPERTY_FORMULA 0x10000
/* A hint: the text is the path of a file to read. The kernel makes it absolute, and keeps the file in checkpoints. */
#define ECELL_PROPERTY_PATH 0x20000
/* A hint: it has an effect only if the law asks for it as a parameter. */
#define ECELL_PROPERTY_PARAMETER 0x40000
/* A hint: it is a list of numbers. */
#define ECELL_PROPERTY_ARRAY 0x80000

struct EcellProperty {
    EcellText name;
    EcellText doc;
    EcellText unit;
    /* A kind of `Value`. */
    uint32_t kind;
    uint32_t flags;
};

/* The answer to a request for an extension. */
struct EcellExtension {
    /* Valid for ever; null if it is not offered. */
    const void *table;
    /* Null, or abi_stable's description of the table. It is read only if the library has described its core likewise. */
    const void *layout;
};

/* Severities for `Call.report`. An error fails the call; an unknown severity counts as a warning. */
#define ECELL_SEVERITY_ERROR 0
#define ECELL_SEVERITY_WARNING 1

/* The kernel's side of one call. The functions of its extensions take this `context`. */
struct EcellCall {
    void *context;
    void (*report)(void *context, uint32_t severity, EcellText message);
    /* Offers only what is legal in this call. */
    EcellExtension (*extension)(void *context, EcellText name, uint32_t revision);
};

/* From a class: what changes during a run, as bytes. Without it, a run that fires the class cannot be copied or saved. */
struct EcellStateTable {
    /* Calls `write` any number of times. */
    int32_t (*save)(void *instance, const EcellCall *call, const EcellWriter *writer);
    /* Called on an initialised instance with the same properties. The bytes may come from any version of the class,
     * so they should begin with a version; it must fail unless it understands them. */
    int32_t (*restore)(void *instance, const EcellCall *call, EcellU8Span bytes);
};

struct EcellWriter {
    void *context;
    void (*write)(void *context, EcellU8Span bytes);
};

/* From the kernel, during a run: a key for the caller's own random stream. */
struct EcellSeedTable {
    /* Writes four random words, fit to be a generator's state. They differ for every seed, run and entity, and after
     * each change that has the caller initialised again. */
    void (*seed)(void *context, uint64_t *key);
};

/* From a class: where it comes from, and what tools should know of it. Any text may be empty. */
struct EcellAboutTable {
    /* The name of its library, and the library's semantic version. */
    EcellText library;
    EcellText version;
    /* The checks of `ecell dm check` that it does not claim to pass, one a line. */
    EcellText unclaimed;
    /* Its numbers and texts that are neither properties nor state, one a line. */
    EcellText plain_fields;
};

/* From a class of Processes. */
struct EcellProcessTable {
    /* Once for each compilation, on a fresh instance. The call offers `ExpressionTable` and `LawTable`. */
    int32_t (*law)(void *instance, const EcellCall *call, EcellReferenceSpan references);
    /* Only for a Process that asked to be fired, on each run's own instance; again after a change to its properties
     * or the model's structure. Slots stay valid until the next such call. */
    int32_t (*initialize)(void *instance, EcellFrame *frame);
    int32_t (*fire)(void *instance, EcellFrame *frame);
};

/* A VariableReference. They come sorted by coefficient, then by FullID as written. */
struct EcellReference {
    EcellText name;
    double coefficient;
    /* Slots, which are indices into `Frame.values`: the Variable's Value, */
    uint32_t value;
    /* the Size of its System, */
    uint32_t size;
    /* its Fixed flag, as 1 or 0, */
    uint32_t fixed;
    /* and its mean slope over the previous step. */
    uint32_t velocity;
};

/* What a fired Process sees. Its call offers `SeedTable`, `HistoryTable` and `StructureTable`. */
struct EcellFrame {
    const EcellCall *call;
    EcellReferenceSpan references;
    /* Only the slots of the references and `size` are up to date. A Process may write its references' Fixed flags, and
     * their Values where the flag is 0. */
    double *values;
    size_t value_count;
    /* The slot of the Size of the Process's System. */
    uint32_t size;
    double time;
    /* The step that its Stepper has under way, or its StepInterval. */
    double step_interval;
    /* In and out. */
    double activity;
};

/* From the kernel: past Values. References are given by position. */
struct EcellHistoryTable {
    /* Keeps the last `span` of time from now on; it may be infinite. Only in `initialize`. */
    int32_t (*record)(void *context, uint32_t reference, double span);
    /* Before the record begins, its first value. NaN if there is no record. */
    double (*past)(void *context, uint32_t reference, double time);
};

/* From the kernel, to a discrete Process: changes to the model, which are made in order once the firing is over.
 * Relative paths in FullIDs start at the Process's System. */
struct EcellStructureTable {
    int32_t (*create)(void *context, EcellText class_, EcellText full_id);
    /* Copies an entity as it stands, a System with all that it holds. */
    int32_t (*copy)(void *context, EcellText from, EcellText to);
    int32_t (*set)(void *context, EcellText full_pn, const EcellValue *value);
    int32_t (*remove)(void *context, EcellText full_id);
    /* Gives the Process's own FullID. */
    void (*full_id)(void *context, const EcellSink *sink);
};

/* `Node.kind`. Take an unknown kind or operation as opaque. */
#define ECELL_NODE_OPAQUE 0
#define ECELL_NODE_NUMBER 1
#define ECELL_NODE_TIME 2
#define ECELL_NODE_VARIABLE 3
#define ECELL_NODE_APPLY 4

/* `Node.flags`, which mean something only to a Stepper: it depends on a Variable that the run can change. */
#define ECELL_NODE_VARIES 1
/* It depends on time, or on a Variable that another Stepper moves continuously. */
#define ECELL_NODE_DRIFTS 2

struct EcellNode {
    uint32_t kind;
    uint32_t flags;
    /* The code of an `Op`, or a Variable's slot. */
    uint32_t code;
    uint32_t operands[3];
    double number;
};

/* From the kernel: the equation graph. Nodes are indices, valid for the call under way. A bad argument gives
 * `NONE` and fails that call. */
struct EcellExpressionTable {
    uint32_t (*number)(void *context, double value);
    uint32_t (*time)(void *context);
    /* The Value in a slot. */
    uint32_t (*variable)(void *context, uint32_t slot);
    /* A real property of the Process. `NONE`, without failing, if there is none of that name. */
    uint32_t (*parameter)(void *context, EcellText name);
    /* Operands beyond the arity are ignored. */
    uint32_t (*apply)(void *context, uint32_t op, uint32_t a, uint32_t b, uint32_t c);
    void (*inspect)(void *context, uint32_t node, EcellNode *view);
};

/* One Variable's share in a rate. */
struct EcellTerm {
    /* The slot of its Value. */
    uint32_t variable;
    /* A node. */
    uint32_t coefficient;
};

/* `Rate.flags`: the rate is a difference of two directions, and may be negative. */
#define ECELL_RATE_REVERSIBLE 1

struct EcellRate {
    uint32_t rate;
    /* What a stochastic Stepper uses in its place. */
    uint32_t propensity;
    uint32_t flags;
    EcellTermSpan terms;
};

/* Kinds of assignment: evaluated or fired as the Stepper decides, */
#define ECELL_ASSIGN_STEPPED 0
/* true at all times, */
#define ECELL_ASSIGN_RULE 1
/* or made at time 0. */
#define ECELL_ASSIGN_INITIAL 2

/* `Event.timing`: the values are computed at execution, each seeing the writes before it, */
#define ECELL_TIMING_SEQUENTIAL 0
/* at execution, all before any is written, */
#define ECELL_TIMING_SIMULTANEOUS 1
/* or when the trigger turns true. */
#define ECELL_TIMING_TRIGGERED 2

/* `Event.flags`: the trigger counts as true just before time 0. */
#define ECELL_EVENT_INITIALLY_TRUE 1
/* It is cancelled if the trigger turns false while it waits. */
#define ECELL_EVENT_CANCELLABLE 2

struct EcellEventAssignment {
    uint32_t variable;
    uint32_t value;
    /* A factor that is evaluated as the assignment is written, or `NONE`. */
    uint32_t scale;
};

struct EcellEvent {
    uint32_t trigger;
    /* Or `NONE`. */
    uint32_t delay;
    /* Or `NONE`. */
    uint32_t priority;
    uint32_t timing;
    uint32_t flags;
    EcellEventAssignmentSpan assignments;
    /* A warning to give at execution, or empty. */
    EcellText message;
};

/* Ways of being fired: at every evaluation, trial ones included, with the Activity as a rate, */
#define ECELL_FIRING_CONTINUOUS 0
/* once a step and never on trial, */
#define ECELL_FIRING_DISCRETE 1
/* or at every evaluation, with the Activity as a residual. */
#define ECELL_FIRING_RESIDUAL 2

/* From the kernel: what a Process can read and state. Variables are given by the slot of their Value. */
struct EcellLawTable {
    /* The Size of the System `levels` above that of a Variable, or with `NONE` that of the Process. */
    uint32_t (*size)(void *context, uint32_t variable, uint32_t levels);
    uint32_t (*velocity)(void *context, uint32_t variable);
    /* What `value` was `delay` earlier. */
    uint32_t (*past)(void *context, uint32_t value, uint32_t delay);
    /* The Process's Activity as its Stepper sets it. */
    uint32_t (*activity)(void *context);
    void (*rate)(void *context, const EcellRate *rate);
    void (*assign)(void *context, uint32_t kind, uint32_t variable, uint32_t value);
    /* The unknowns are the references whose coefficient is not 0. */
    void (*residual)(void *context, uint32_t residual);
    void (*event)(void *context, const EcellEvent *event);
    /* Gives an output property its value. */
    void (*publish)(void *context, EcellText name, uint32_t value);
    void (*fires)(void *context, uint32_t firing);
};

/* From the kernel, to a Process that states its law: the formulas that a model gives its properties. */
struct EcellFormulaTable {
    /* Writes the node of the formula that a property holds, or `NONE` if it is empty. Unless `row` is `NONE`, the
     * property is a list of lists and the formula is one of their items, counted from 0. */
    int32_t (*formula)(void *context, EcellText name, uint32_t row, uint32_t column, uint32_t *node);
};

/* From the kernel, while a Process is initialised or a discrete one is fired. */
struct EcellStopTable {
    /* Ends the step of the Process's Stepper at `time`, and unless `period` is 0 at every period after it. Times that
     * are not ahead are left out. */
    int32_t (*stop)(void *context, double time, double period);
};

/* The highest degree of an interpolant. */
#define ECELL_MAX_DEGREE 8

/* The assignments among a Stepper's Processes are substituted into the rates unless they carry state, */
#define ECELL_ASSIGNMENTS_SUBSTITUTED 0
/* are fired once a step, */
#define ECELL_ASSIGNMENTS_FIRED 1
/* or, for a discrete Stepper only, are fired whenever a Stepper that they depend on has stepped. */
#define ECELL_ASSIGNMENTS_REACTIVE 2

/* `DifferentialTable.flags`: it solves algebraic equations. */
#define ECELL_STEPPER_SOLVES_RESIDUALS 1
/* It starts a new step whenever another Stepper that moves its states does. */
#define ECELL_STEPPER_FOLLOWS 2
/* Its noise takes the states for numbers of molecules. */
#define ECELL_STEPPER_COUNTS_MOLECULES 4

/* `Step.continuity`: the first step of a run, */
#define ECELL_CONTINUITY_START 0
/* one from the very end of the last, */
#define ECELL_CONTINUITY_CONTINUED 1
/* one from there after others have moved the values or rates a little, */
#define ECELL_CONTINUITY_PERTURBED 2
/* or one after a cut or a jump. Take an unknown code as this. */
#define ECELL_CONTINUITY_RESTART 3

struct EcellStep {
    double time;
    /* The step must not end later; possibly infinite. */
    double limit;
    uint32_t continuity;
    size_t state_count;
    const double *values;
    /* Out, as is `end_time`. */
    double *end_values;
    double end_time;
};

/* From a class of differential Steppers. */
struct EcellDifferentialTable {
    uint32_t assignments;
    uint32_t flags;
    /* The order of convergence; 0 for a stochastic method. */
    uint32_t order;
    /* The call offers `SetupTable` and `ExpressionTable`. */
    int32_t (*initialize)(void *instance, const EcellCall *call);
    /* Null on failure. Several threads may clone one instance at once. */
    void *(*clone)(const void *instance, const EcellCall *call);
    int32_t (*step)(void *instance, const EcellRun *run, EcellStep *step);
    /* Gives the last step's change as a polynomial in the fraction of the step: the linear coefficient of each state,
     * then the quadratic, up to `MAX_DEGREE`. Returns the degree, or a negative number on failure. */
    int32_t (*interpolant)(void *instance, const EcellCall *call, double *coefficients, size_t room);
    /* Solves the residuals for the unknowns, which are the last values. Called only if there are any. */
    int32_t (*settle)(void *instance, const EcellRun *run, double time, double *values, size_t count);
};

/* Causes of an interruption: the run begins, */
#define ECELL_INTERRUPTION_START 0
/* something that the Stepper reads or writes has jumped (take an unknown code as this), */
#define ECELL_INTERRUPTION_JUMP 1
/* or a Stepper that moves what it reads has begun a new step. */
#define ECELL_INTERRUPTION_DRIFT 2

struct EcellSchedule {
    /* In: now. Out, from a step: the time of the last step taken. */
    double time;
    /* A step may go on to those that are due by then. */
    double horizon;
    /* Out: when the next step is due, possibly never. */
    double next;
    /* Out, from a step: how many were taken. */
    uint64_t steps;
};

/* From a class of discrete Steppers. */
struct EcellDiscreteTable {
    uint32_t assignments;
    /* None is defined. */
    uint32_t flags;
    /* As in `DifferentialTable`. */
    int32_t (*initialize)(void *instance, const EcellCall *call);
    void *(*clone)(const void *instance, const EcellCall *call);
    int32_t (*interrupt)(void *instance, const EcellRun *run, uint32_t cause, EcellSchedule *schedule);
    int32_t (*step)(void *instance, const EcellRun *run, EcellSchedule *schedule);
};

/* `Member.flags`: it has a rate. */
#define ECELL_MEMBER_CONTINUOUS 1
/* It is fired once a step. */
#define ECELL_MEMBER_FIRED 2

/* One of a Stepper's Processes. */
struct EcellMember {
    EcellText class_;
    uint32_t flags;
    EcellReferenceSpan references;
};

/* A rate of one of a Stepper's Processes. Fixed Variables are left out of its terms, and no Variable occurs twice. */
struct EcellReaction {
    /* Its position among the members. */
    uint32_t member;
    uint32_t rate;
    uint32_t propensity;
    /* As in `Rate`. */
    uint32_t flags;
    EcellTermSpan terms;
};

/* Variable flags: another Stepper, a trigger or a history watches it. */
#define ECELL_VARIABLE_SHARED 1

/* Compressed sparse columns, with rows ascending in each and the whole diagonal present. */
struct EcellPattern {
    EcellU32Span column_starts;
    EcellU32Span rows;
};

/* Things that have a name. For an unknown kind the sink is given nothing. */
#define ECELL_NAME_VARIABLE 0
#define ECELL_NAME_MEMBER 1
/* The same, not by FullID but in the terms of the model's file, for messages. */
#define ECELL_NAME_VARIABLE_TERM 2
#define ECELL_NAME_MEMBER_TERM 3

/* From the kernel, to a Stepper that is being initialised. What it returns is valid for that call. */
struct EcellSetupTable {
    EcellMemberSpan (*members)(void *context);
    void (*member_property)(void *context, uint32_t member, EcellText name, const EcellSink *sink);
    EcellReactionSpan (*reactions)(void *context);
    /* The slots of the Variables that it changes, the unknowns of residuals last. */
    EcellU32Span (*states)(void *context);
    uint32_t (*algebraic_count)(void *context);
    /* A node for each state. */
    EcellU32Span (*rates)(void *context);
    /* Must be called before `RunTable.jacobian` may be. */
    EcellPattern (*jacobian)(void *context);
    uint32_t (*variable_flags)(void *context, uint32_t slot);
    /* The slots of the changing Variables that a node depends on. Valid until the next call of this function. */
    EcellU32Span (*reads)(void *context, uint32_t node);
    /* Writes each node's derivative along `direction`: the sum over its terms of the partial derivative by the
     * Variable times the coefficient. The Variable `NONE` is time. */
    void (*differentiate)(void *context, EcellU32Span nodes, EcellTermSpan direction, uint32_t *derivatives);
    /* Returns a function for `RunTable.evaluate`. */
    uint32_t (*compile)(void *context, EcellU32Span outputs);
    void (*name)(void *context, uint32_t kind, uint32_t index, const EcellSink *sink);
};

/* What a running Stepper sees. Its call offers `SeedTable`. */
struct EcellRun {
    EcellCall call;
    const EcellRunTable *table;
    double step_interval;
    double min_step_interval;
};

/* An array that the kernel fills. Its length is checked. */
struct EcellOutput {
    double *data;
    size_t len;
};

/* Part of the Stepper tables' revision. See `DifferentialRun` and
 * `DiscreteRun`; `states` is empty for a discrete Stepper. */
struct EcellRunTable {
    int32_t (*evaluate)(void *context, uint32_t function, double time, EcellF64Span states, EcellOutput out);
    int32_t (*rates)(void *context, double time, EcellF64Span states, EcellOutput out);
    int32_t (*jacobian)(void *context, double time, EcellF64Span states, EcellOutput out);
    double (*tolerances)(void *context, double relative, double absolute, EcellOutput out);
    int32_t (*foreign_velocities)(void *context, EcellOutput out);
    int32_t (*set_activity)(void *context, uint32_t member, double activity);
    /* Valid until the next call to the kernel. */
    EcellOutput (*values)(void *context, double time);
    int32_t (*fire)(void *context, double time);
    double (*known_until)(void *context);
    void (*name)(void *context, uint32_t kind, uint32_t index, const EcellSink *sink);
};

/* From the kernel, to a Stepper during a run, but only if the user has asked to see how the run works. */
struct EcellTraceTable {
    /* Notes something that the Stepper did, such as rejecting a step or changing its method. */
    void (*event)(void *context, EcellText message);
};

/* From the kernel, to a differential Stepper during a run. */
struct EcellRoundingTable {
    /* See `DifferentialRun.rounding_errors`. */
    int32_t (*errors)(void *context, double time, EcellF64Span states, EcellOutput out);
};

/* Operations of an expression. */
#define ECELL_OP_ADD 1
#define ECELL_OP_SUB 2
#define ECELL_OP_MUL 3
#define ECELL_OP_DIV 4
#define ECELL_OP_POW 5
#define ECELL_OP_MIN 6
#define ECELL_OP_MAX 7
#define ECELL_OP_LT 8
#define ECELL_OP_LE 9
#define ECELL_OP_EQ 10
#define ECELL_OP_AND 11
#define ECELL_OP_OR 12
#define ECELL_OP_NOT 13
#define ECELL_OP_SELECT 14
#define ECELL_OP_NEG 15
#define ECELL_OP_ABS 16
#define ECELL_OP_SQRT 17
#define ECELL_OP_FLOOR 18
#define ECELL_OP_CEIL 19
#define ECELL_OP_EXP 20
#define ECELL_OP_LOG 21
#define ECELL_OP_LOG10 22
#define ECELL_OP_SIN 23
#define ECELL_OP_COS 24
#define ECELL_OP_TAN 25
#define ECELL_OP_ASIN 26
#define ECELL_OP_ACOS 27
#define ECELL_OP_ATAN 28
#define ECELL_OP_SINH 29
#define ECELL_OP_COSH 30
#define ECELL_OP_TANH 31
#define ECELL_OP_ASINH 32
#define ECELL_OP_ACOSH 33
#define ECELL_OP_ATANH 34
#define ECELL_OP_FACT 35
#define ECELL_OP_EXPREL 36

#ifdef __cplusplus
}
#endif
#endif
