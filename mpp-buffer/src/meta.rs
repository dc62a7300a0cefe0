//! Typed values that travel with a frame, a packet or a task.

use std::any::Any;
use std::fmt;

trait Entry: Any + Send + Sync {
    fn duplicate(&self) -> Box<dyn Entry>;
    fn type_name(&self) -> &'static str;
}

impl<T: Any + Clone + Send + Sync> Entry for T {
    fn duplicate(&self) -> Box<dyn Entry> {
        Box::new(self.clone())
    }

    fn type_name(&self) -> &'static str {
        std::any::type_name::<T>()
    }
}

/// At most one value of each type. The type is the key, so any crate, or a caller, adds a key by defining a type.
///
/// ```
/// #[derive(Clone, Debug, PartialEq)]
/// struct Camera(u32);
///
/// let mut meta = mpp_buffer::Meta::default();
/// meta.insert(Camera(7));
/// assert_eq!(meta.get(), Some(&Camera(7)));
/// ```
#[derive(Default)]
pub struct Meta(Vec<Box<dyn Entry>>);

impl Meta {
    /// Stores `value`, and returns the one of its type that it replaces.
    pub fn insert<T: Any + Clone + Send + Sync>(&mut self, value: T) -> Option<T> {
        let replaced = self.remove();
        self.0.push(Box::new(value));
        replaced
    }

    /// The value of this type.
    pub fn get<T: Any>(&self) -> Option<&T> {
        self.0.iter().find_map(|entry| (&**entry as &dyn Any).downcast_ref())
    }

    /// The value of this type, to change.
    pub fn get_mut<T: Any>(&mut self) -> Option<&mut T> {
        self.0.iter_mut().find_map(|entry| (&mut **entry as &mut dyn Any).downcast_mut())
    }

    /// Takes out the value of this type.
    pub fn remove<T: Any>(&mut self) -> Option<T> {
        let position = self.0.iter().position(|entry| (&**entry as &dyn Any).is::<T>())?;
        (self.0.remove(position) as Box<dyn Any>).downcast().ok().map(|value| *value)
    }

    /// Moves in all the values of `other`, replacing ours of the same types.
    #[doc(hidden)]
    pub fn merge(&mut self, other: Self) {
        for entry in other.0 {
            self.0.retain(|ours| (&**ours as &dyn Any).type_id() != (&*entry as &dyn Any).type_id());
            self.0.push(entry);
        }
    }

    /// Whether there is no value at all.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl Clone for Meta {
    fn clone(&self) -> Self {
        Self(self.0.iter().map(|entry| (**entry).duplicate()).collect())
    }
}

impl fmt::Debug for Meta {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_set().entries(self.0.iter().map(|entry| (**entry).type_name())).finish()
    }
}
