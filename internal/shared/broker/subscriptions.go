package broker

import "sync"

// subscriptions passes each message that arrives to the handlers whose filters match it.
type subscriptions struct {
	mu   sync.Mutex
	list []subscription
}

type subscription struct {
	filter string
	handle func(Message)
}

func (s *subscriptions) add(filter string, handle func(Message)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.list = append(s.list, subscription{filter, handle})
}

func (s *subscriptions) dispatch(message Message) {
	s.mu.Lock()
	list := s.list
	s.mu.Unlock()
	for _, subscription := range list {
		if matches(subscription.filter, message.Topic) {
			subscription.handle(message)
		}
	}
}
