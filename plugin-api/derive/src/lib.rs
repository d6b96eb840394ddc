//! `derive(Properties)`. The trait of that name in `ecell-plugin-api` documents the attributes.

use proc_macro2::TokenStream;
use quote::quote;
use syn::ext::IdentExt;
use syn::{Attribute, Data, DeriveInput, Expr, ExprLit, Ident, Lit, LitStr, Meta, Type};

#[proc_macro_derive(Properties, attributes(dm, property, state))]
pub fn derive_properties(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let input = syn::parse_macro_input!(input as DeriveInput);
    expand(&input).unwrap_or_else(syn::Error::into_compile_error).into()
}

struct Field {
    ident: Ident,
    ty: Type,
    role: Role,
    is_saved: bool,
}

enum Role {
    Plain,
    Flattened,
    Property(Box<Property>),
}

struct Property {
    name: String,
    doc: String,
    unit: String,
    default: Option<Expr>,
    flags: Vec<TokenStream>,
}

fn doc_of(attributes: &[Attribute]) -> String {
    let line = |attribute: &Attribute| match &attribute.meta {
        Meta::NameValue(pair) if pair.path.is_ident("doc") => match &pair.value {
            Expr::Lit(ExprLit { lit: Lit::Str(text), .. }) => Some(text.value().trim().to_owned()),
            _ => None,
        },
        _ => None,
    };
    let text = attributes.iter().filter_map(line).collect::<Vec<_>>().join("\n");
    text.split("\n\n").map(|paragraph| paragraph.replace('\n', " ")).collect::<Vec<_>>().join("\n\n")
}

fn parse_field(field: &syn::Field) -> syn::Result<Field> {
    let ident = field.ident.clone().ok_or_else(|| syn::Error::new_spanned(field, "fields must have names"))?;
    let mut is_saved = field.attrs.iter().any(|attribute| attribute.path().is_ident("state"));
    let Some(attribute) = field.attrs.iter().find(|attribute| attribute.path().is_ident("property")) else {
        return Ok(Field { ident, ty: field.ty.clone(), role: Role::Plain, is_saved });
    };
    let (name, doc) = (ident.unraw().to_string(), doc_of(&field.attrs));
    let mut property = Property { name, doc, unit: String::new(), default: None, flags: Vec::new() };
    let mut flattened = false;
    if !matches!(attribute.meta, Meta::Path(_)) {
        attribute.parse_nested_meta(|meta| {
            match meta.path.get_ident().map(Ident::to_string).unwrap_or_default().as_str() {
                "name" => property.name = meta.value()?.parse::<LitStr>()?.value(),
                "unit" => property.unit = meta.value()?.parse::<LitStr>()?.value(),
                "default" => property.default = Some(meta.value()?.parse()?),
                "positive" => property.flags.push(quote!(PROPERTY_POSITIVE)),
                "formula" => property.flags.push(quote!(PROPERTY_FORMULA)),
                "flatten" => flattened = true,
                kind @ ("output" | "work") => {
                    property.flags.push(quote!(PROPERTY_OUTPUT));
                    property.flags.extend((kind == "work").then(|| quote!(PROPERTY_WORK)));
                    is_saved = true;
                }
                _ => return Err(meta.error("expected name, default, unit, positive, formula, output, work or flatten")),
            }
            Ok(())
        })?;
    }
    let role = if flattened { Role::Flattened } else { Role::Property(Box::new(property)) };
    Ok(Field { ident, ty: field.ty.clone(), role, is_saved })
}

/// What `#[dm(…)]` says.
struct Class {
    kind: Ident,
    name: String,
    aliases: Vec<String>,
    flags: TokenStream,
    unclaimed: Vec<String>,
    /// Those of the trait's constants that it sets.
    constants: TokenStream,
}

fn parse_class(input: &DeriveInput) -> syn::Result<Option<Class>> {
    const OPTIONS: &str = "name, alias, open, state_version, migrate, restartable, portable_state, unclaimed";
    const KINDS: &str = "process, differential_stepper or discrete_stepper";
    let attributes: Vec<_> = input.attrs.iter().filter(|attribute| attribute.path().is_ident("dm")).collect();
    let Some(first) = attributes.first() else { return Ok(None) };
    let (mut kind, mut name, mut aliases) = (None, input.ident.unraw().to_string(), Vec::new());
    let (api, mut flags, mut constants) = (quote!(::ecell_plugin_api), quote!(0), TokenStream::new());
    let mut unclaimed = Vec::new();
    for attribute in &attributes {
        attribute.parse_nested_meta(|meta| {
            match meta.path.get_ident().map(Ident::to_string).unwrap_or_default().as_str() {
                "process" | "differential_stepper" | "discrete_stepper" => kind = meta.path.get_ident().cloned(),
                "name" => name = meta.value()?.parse::<LitStr>()?.value(),
                "alias" => aliases.push(meta.value()?.parse::<LitStr>()?.value()),
                "open" => flags.extend(quote!(| #api::abi::CLASS_OPEN)),
                "restartable" => flags.extend(quote!(| #api::abi::CLASS_RESTARTABLE)),
                "portable_state" => flags.extend(quote!(| #api::abi::CLASS_PORTABLE_STATE)),
                "unclaimed" => unclaimed.push(meta.value()?.parse::<LitStr>()?.value()),
                "state_version" => {
                    let version: Expr = meta.value()?.parse()?;
                    constants.extend(quote!(const STATE_VERSION: u32 = #version;));
                }
                "migrate" => {
                    let function: Expr = meta.value()?.parse()?;
                    let signature = quote!(fn(&mut Self, &mut #api::SavedState) -> #api::Result);
                    constants.extend(quote!(const MIGRATE: ::core::option::Option<#signature> = Some(#function);));
                }
                _ => return Err(meta.error(format!("expected {OPTIONS}, {KINDS}"))),
            }
            Ok(())
        })?;
    }
    let kind = kind.ok_or_else(|| syn::Error::new_spanned(first, format!("say which kind of class it is: {KINDS}")))?;
    Ok(Some(Class { kind, name, aliases, flags, unclaimed, constants }))
}

fn registrations(input: &DeriveInput, Class { kind, name, aliases, flags, .. }: &Class) -> TokenStream {
    let (ident, names) = (&input.ident, [name].into_iter().chain(aliases));
    let docs = [doc_of(&input.attrs)].into_iter().chain(aliases.iter().map(|_| format!("Another name for {name}.")));
    quote! {#(
        ::ecell_plugin_api::__private::inventory::submit! {
            ::ecell_plugin_api::__private::Registration {
                crate_name: env!("CARGO_CRATE_NAME"),
                name: #names,
                doc: #docs,
                flags: #flags,
                functions: ::ecell_plugin_api::__private::#kind::<#ident>(),
            }
        }
    )*}
}

/// The items that only a class has, and not a struct that is flattened into one.
fn class_items(Class { constants, unclaimed, .. }: &Class, fields: &[Field]) -> TokenStream {
    let could_be_property = |field: &&Field| {
        let is_type = |name| matches!(&field.ty, Type::Path(ty) if ty.path.is_ident(name));
        matches!(field.role, Role::Plain)
            && !field.is_saved
            && ["f64", "i64", "bool", "String"].into_iter().any(is_type)
    };
    let plain: Vec<_> = fields.iter().filter(could_be_property).map(|field| field.ident.unraw().to_string()).collect();
    let (about, flag) = (quote!(::ecell_plugin_api::__private::About), quote!(::core::sync::atomic::AtomicBool));
    let (unclaimed, plain) = (unclaimed.join("\n"), plain.join("\n"));
    quote! {
        #constants
        const ABOUT: #about = #about {
            library: env!("CARGO_PKG_NAME"),
            version: env!("CARGO_PKG_VERSION"),
            unclaimed: #unclaimed,
            plain_fields: #plain,
        };

        fn has_default_law() -> &'static #flag {
            static FLAG: #flag = #flag::new(false);
            &FLAG
        }
    }
}

/// The statements that each generated method needs for the fields.
#[derive(Default)]
struct Methods {
    default: TokenStream,
    declare: TokenStream,
    set: TokenStream,
    get: TokenStream,
    save: TokenStream,
    restore: TokenStream,
}

impl Methods {
    fn add(&mut self, Field { ident, ty, role, is_saved }: &Field) {
        let api = quote!(::ecell_plugin_api);
        let typed = quote!(<#ty as #api::__private::PropertyType>);
        if *is_saved {
            self.save.extend(quote!(#api::__private::write_field(&self.#ident, bytes)?;));
            self.restore.extend(quote!(self.#ident = saved.read()?;));
        }
        let Role::Property(property) = role else {
            self.default.extend(quote!(#ident: ::core::default::Default::default(),));
            if matches!(role, Role::Flattened) {
                let nested = quote!(<#ty as #api::Properties>);
                self.declare.extend(quote!(#nested::declare(declarations);));
                self.set.extend(quote!(if #nested::set(&mut self.#ident, name, value)? { return Ok(true); }));
                self.get.extend(quote!(if let found @ Some(_) = #nested::get(&self.#ident, name) { return found; }));
                self.save.extend(quote!(#nested::save(&self.#ident, bytes)?;));
                self.restore.extend(quote!(#nested::restore(&mut self.#ident, saved)?;));
            }
            return;
        };
        let Property { name, doc, unit, default, flags } = &**property;
        self.default.extend(match default {
            None => quote!(#ident: #typed::named(#name),),
            Some(default) => quote!(#ident: {
                let mut field = #typed::named(#name);
                #typed::assign(&mut field, &#api::Polymorph::from(#default)).expect("a default of the property's type");
                field
            },),
        });
        self.declare.extend(quote! {
            declarations.push(#api::__private::Declaration {
                name: #name, doc: #doc, unit: #unit, kind: #typed::KIND, flags: #typed::FLAGS #(| #api::abi::#flags)*,
            });
        });
        self.set.extend(quote!(if name == #name { return #typed::assign(&mut self.#ident, value).map(|()| true); }));
        self.get.extend(quote!(if name == #name { return Some(#typed::value(&self.#ident)); }));
    }
}

fn expand(input: &DeriveInput) -> syn::Result<TokenStream> {
    let Data::Struct(data) = &input.data else {
        return Err(syn::Error::new_spanned(&input.ident, "Properties can be derived only for a struct"));
    };
    let mut methods = Methods::default();
    let fields = data.fields.iter().map(parse_field).collect::<syn::Result<Vec<_>>>()?;
    fields.iter().for_each(|field| methods.add(field));
    let Methods { default, declare, set, get, save, restore } = methods;
    let (api, ident, class) = (quote!(::ecell_plugin_api), &input.ident, parse_class(input)?);
    let registrations = class.as_ref().map(|class| registrations(input, class));
    let constants = class.map(|class| class_items(&class, &fields));
    let (generics, arguments, bounds) = input.generics.split_for_impl();
    Ok(quote! {
        #[automatically_derived]
        impl #generics ::core::default::Default for #ident #arguments #bounds {
            fn default() -> Self {
                Self { #default }
            }
        }

        #[automatically_derived]
        #[allow(unused_variables)]
        impl #generics #api::Properties for #ident #arguments #bounds {
            #constants

            fn declare(declarations: &mut ::std::vec::Vec<#api::__private::Declaration>) {
                #declare
            }

            fn set(&mut self, name: &str, value: &#api::Polymorph) -> #api::Result<bool> {
                #set
                Ok(false)
            }

            fn get(&self, name: &str) -> ::core::option::Option<#api::Polymorph> {
                #get
                None
            }

            fn save(&self, bytes: &mut ::std::vec::Vec<u8>) -> #api::Result {
                #save
                Ok(())
            }

            fn restore(&mut self, saved: &mut #api::SavedState) -> #api::Result {
                #restore
                Ok(())
            }
        }

        #registrations
    })
}
